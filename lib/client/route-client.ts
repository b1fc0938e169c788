// Calls a route by its name, such as `GET /runs/:id`. The route types are a type parameter,
// because lib/ cannot import them from api/.
import { encodeSegment, type RequestOptions } from './http';
import { ConveneClient } from './index';

type PathParams = Record<string, string | string[]>;
type CallOptions = Pick<RequestOptions, 'headers' | 'signal'>;

/** A route's `params`, `query` and `body`, and its JSON response. */
interface RouteTypes {
  request: object;
  response: unknown;
}

/** No value has this type. Its name appears in the compiler's error. */
interface NotAFieldOfThisRoute {
  notAFieldOfThisRoute: never;
}

type KeyOf<Union> = Union extends unknown ? keyof Union : never;
type FieldOf<Union, Key> = Union extends unknown ? Union[Key & keyof Union] : never;

/**
 * Rejects unknown fields at any depth. TypeScript does that only in object literals, so a renamed
 * optional field would otherwise go unnoticed in a variable or a spread.
 */
type KnownFields<Given, Allowed> = unknown extends Allowed
  ? unknown
  : Given extends readonly unknown[] | Uint8Array | AbortSignal
    ? unknown
    : {
        [Key in keyof Given]: Key extends KeyOf<Allowed>
          ? KnownFields<Given[Key], FieldOf<Allowed, Key>>
          : NotAFieldOfThisRoute;
      };

/** The options argument of a call. It may be omitted if `Allowed` has no required field. */
export type OptionsArgument<Given, Allowed> =
  Record<never, never> extends Allowed
    ? [options?: Given & NoInfer<KnownFields<Given, Allowed>>]
    : [options: Given & NoInfer<KnownFields<Given, Allowed>>];

/** The inherited `events` and `finished` call these routes, so `Routes` must have them. */
type InheritedRoute = 'GET /runs/:id' | 'GET /runs/:id/stream';

export class RouteClient<
  Routes extends Record<keyof Routes | InheritedRoute, RouteTypes>,
> extends ConveneClient {
  /** Calls a route, and returns its JSON response. */
  async call<
    Name extends keyof Routes & string,
    Given extends Routes[Name]['request'] & CallOptions,
  >(
    name: Name,
    ...[options]: OptionsArgument<Given, Routes[Name]['request'] & CallOptions>
  ): Promise<Routes[Name]['response']> {
    return this.request(...toRequest(name, options));
  }

  /** Calls a route, and returns the response unread, such as for a download. */
  async callRaw<
    Name extends keyof Routes & string,
    Given extends Routes[Name]['request'] & CallOptions,
  >(
    name: Name,
    ...[options]: OptionsArgument<Given, Routes[Name]['request'] & CallOptions>
  ): Promise<Response> {
    return this.send(...toRequest(name, options));
  }
}

/** Turns a route's name and options into the arguments of `request` or `send`. */
export function toRequest(
  name: string,
  { params = {}, ...options }: RequestOptions & { params?: PathParams } = {},
): [method: string, path: string, options: RequestOptions] {
  const [method = '', pattern = ''] = name.split(' ');
  const path = pattern.replace(/[:*](\w+)/g, (_match, param: string) =>
    [params[param] ?? '']
      .flat()
      .map((value) => encodeSegment(param, value))
      .join('/'),
  );
  return [method, path, options];
}
