// The types of the API's calls, inferred from the route definitions. The CLI and the console use
// them through `RouteClient`. This file has no runtime code.
import type { z } from 'zod';
import type { RouteClient } from '../lib/client/route-client';
import type { Route } from './http/route';
import type { DefinedRoute } from './routes';

/** A path whose type is not a literal gets no name, because that name would match other paths. */
type NameOf<R extends Route> =
  Record<never, never> extends Record<R['path'], true>
    ? never
    : `${Uppercase<R['method']>} ${R['path']}`;

/** One part of a request. The part is optional if all of its fields are. */
type Part<Key extends string, Schema, Otherwise = never> = [NonNullable<Schema>] extends [never]
  ? { [K in Key]?: Otherwise }
  : Record<never, never> extends z.input<NonNullable<Schema>>
    ? { [K in Key]?: z.input<NonNullable<Schema>> }
    : { [K in Key]: z.input<NonNullable<Schema>> };

type ApiRoutes = {
  [R in DefinedRoute as NameOf<R>]: {
    // A route without a body schema may read an uploaded file.
    request: Part<'params', R['params']> &
      Part<'query', R['query']> &
      Part<'body', R['body'], Uint8Array>;
    response: z.output<NonNullable<R['response']>>;
  };
};

/** A method and a path, such as `GET /runs/:id`. */
export type RouteName = keyof ApiRoutes;
export type RequestOf<Name extends RouteName> = ApiRoutes[Name]['request'];
export type QueryOf<Name extends RouteName> = NonNullable<RequestOf<Name>['query']>;
export type BodyOf<Name extends RouteName> = NonNullable<RequestOf<Name>['body']>;
export type ResponseOf<Name extends RouteName> = ApiRoutes[Name]['response'];
export type ApiClient = RouteClient<ApiRoutes>;
