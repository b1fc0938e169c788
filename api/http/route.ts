import type { Request, Response } from 'express';
import type { z } from 'zod';
import type { Caller } from '../../lib/config/api-keys';
import type { JsonObject } from '../../lib/run/json';
import type { Services } from '../../lib/services';

type HttpMethod = 'get' | 'post' | 'put' | 'patch' | 'delete';
type Parsed<Schema> = Schema extends z.ZodType ? z.output<Schema> : undefined;

export interface RouteContext<Params, Query, Body> {
  params: Parsed<Params>;
  query: Parsed<Query>;
  body: Parsed<Body>;
  caller: Caller;
  /** Writes an audit entry for the caller's `action`, such as `run.cancel`. */
  audit: (action: string, resourceId?: string, details?: JsonObject) => Promise<void>;
  req: Request;
  res: Response;
}

/** A route's definition: the source of validation, the OpenAPI document and the callers' types. */
interface RouteSpec<Method, Path, Params, Query, Body, Result> {
  method: Method;
  /** In Express's notation, such as `/runs/:id`. */
  path: Path;
  summary: string;
  params?: Params;
  query?: Query;
  /** The request headers that `handle` reads, for the OpenAPI document. */
  headers?: z.ZodObject;
  body?: Body;
  /** For a union `body`: selects one member to validate with, so errors cover only that member. */
  pickBodySchema?: (body: object) => z.ZodType;
  /** The media type of a body that `handle` reads from `req` itself, such as a file. */
  consumes?: string;
  /** The JSON that `handle` returns. Omit it for a 204, or when `handle` writes to `res`. */
  response?: z.ZodType<Result>;
  /** The media type that `handle` writes to `res` itself, such as an event stream. */
  produces?: string;
  /** `handle` answers some errors with an HTML page, for a person. */
  hasErrorPages?: true;
  /** Default: 201 for a POST, 200 for the rest. */
  status?: number;
  /** Another status that `handle` may set on success, with no body. */
  emptyStatus?: number;
  /** Default: `read` for a GET, `write` for the rest. A `public` route needs no key. */
  access?: 'public' | 'read' | 'write';
  handle(context: RouteContext<Params, Query, Body>): NoInfer<Result> | Promise<NoInfer<Result>>;
}

type AnySchema = z.ZodType | undefined;
export type Route = RouteSpec<HttpMethod, string, AnySchema, AnySchema, AnySchema, unknown>;

/** Infers the handler's argument and result types from the schemas beside it. */
export function route<
  Method extends HttpMethod,
  Path extends string,
  Params extends AnySchema = undefined,
  Query extends AnySchema = undefined,
  Body extends AnySchema = undefined,
  Result = void,
>(spec: RouteSpec<Method, Path, Params, Query, Body, Result>): typeof spec {
  return spec;
}

/** Declares a group of routes. Any mention of `Route[]` here would erase their literal types. */
export function defineRoutes<Routes extends object[], Deps = Services>(
  createRoutes: (services: Deps) => Routes,
): typeof createRoutes {
  return createRoutes;
}

export function accessOf({ access, method }: Pick<Route, 'method' | 'access'>): Route['access'] {
  return access ?? (method === 'get' ? 'read' : 'write');
}

export function statusOf({ status, method }: Route): number {
  return status ?? (method === 'post' ? 201 : 200);
}

/** The path of the route that matched a request, such as `/runs/:id`. */
export function routePathOf(req: Request): string | undefined {
  return (req.route as { path?: string } | undefined)?.path;
}
