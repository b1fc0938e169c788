export async function createSeals(): Promise<void> {}
