import { defineRoutes } from '../../http/route';

export const actionRoutes = defineRoutes(() => []);
