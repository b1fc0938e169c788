import { defineRoutes } from '../http/route';

export const reviewLinkRoutes = defineRoutes(() => []);
