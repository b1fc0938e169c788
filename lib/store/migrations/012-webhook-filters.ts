export async function addWebhookFilters(): Promise<void> {}
