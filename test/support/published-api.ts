import Ajv2020 from 'ajv/dist/2020';

interface ObservedResponse {
  method: string;
  path: string;
  status: number;
  contentType: string;
  /** Parsed, when it is JSON. */
  body?: unknown;
}

/** Returns a function that describes how a response violates an OpenAPI document, if it does. */
export function responseChecker(document: any): (response: ObservedResponse) => string | undefined {
  const ajv = new Ajv2020({ strict: false, validateFormats: false, validateSchema: false });
  ajv.addSchema({ components: document.components }, 'api');
  const templates = Object.keys(document.paths)
    .sort((a, b) => a.split('{').length - b.split('{').length)
    .map((template) => {
      const pattern = template.replace('{path}', '.+').replace(/\{\w+\}/g, '[^/]+');
      return { pattern: new RegExp(`^${pattern}/?$`, 'i'), item: document.paths[template] };
    });

  return ({ method, path, status, contentType, body }) => {
    const verb = method.toLowerCase();
    const operation = templates.find(({ pattern, item }) => item[verb] && pattern.test(path))?.item[
      verb
    ];
    // Pages, redirects and preflights are no part of the API.
    if (!operation && body === undefined) return undefined;

    const errorName = operation?.responses.default.$ref.split('/').pop() ?? 'Error';
    const response =
      status >= 400 ? document.components.responses[errorName] : operation?.responses[status];
    if (!response) return `the status ${status} is not in the document`;
    const [type = ''] = contentType.split(';');
    if (!type && !response.content) return undefined;
    const media =
      response.content?.[type] ??
      response.content?.[type.replace(/\/.*/, '/*')] ??
      response.content?.['*/*'];
    if (!media) return `the media type "${type}" is not in the document`;
    const validate = media.schema && ajv.getSchema(`api${media.schema.$ref}`);
    return !validate || validate(body) ? undefined : ajv.errorsText(validate.errors);
  };
}
