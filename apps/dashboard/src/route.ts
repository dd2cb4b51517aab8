/** Where the reader is. It lives in the URL's fragment, because every path belongs to the API. */
export interface Route {
  path: string[];
  params: URLSearchParams;
}

export function currentRoute(): Route {
  const [, path = '', query = ''] = /^#?([^?]*)\??(.*)$/s.exec(location.hash) ?? [];
  return { path: path.split('/').filter(Boolean), params: new URLSearchParams(query) };
}

/** Colons and commas are legal in a query, and times and sorts are unreadable without them. */
export function withQuery(path: string, params: URLSearchParams): string {
  const query = params.toString().replaceAll('%3A', ':').replaceAll('%2C', ',');
  return query ? `${path}?${query}` : path;
}

export type Changes = Record<string, string | undefined>;

export function changed(params: URLSearchParams, changes: Changes): URLSearchParams {
  const result = new URLSearchParams(params);
  for (const [name, value] of Object.entries(changes)) {
    if (value === undefined) result.delete(name);
    else result.set(name, value);
  }
  return result;
}

/** A link to the present page with other parameters. */
export const hrefOf = (params: URLSearchParams): string => withQuery(`#/${currentRoute().path.join('/')}`, params);

export const hrefWith = (changes: Changes): string => hrefOf(changed(currentRoute().params, changes));

export function go(href: string): void {
  location.hash = href;
}
