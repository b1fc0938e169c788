export async function createActions(): Promise<void> {}
