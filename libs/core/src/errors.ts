/** Waiting will not help: a setting, a declaration or a password is wrong. A service that meets one at start exits. */
export class SetupError extends Error {
  override name = 'SetupError';
}

/** The caller asked for something that makes no sense: a 400 over HTTP, exit status 2 in a shell. */
export class UsageError extends Error {
  override name = 'UsageError';
}

/** Hides the credentials in any URL within a text. */
export const redact = (text: string): string => text.replace(/(\b[a-z][\w+.-]{0,30}:\/\/)[^\s]*@/gi, '$1***@');

/** One line for a log or a status, free of secrets. */
export function explain(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return explain(error.errors[0]);
  return redact(error instanceof Error ? error.message || error.name : String(error));
}

/** A user's value as it may appear in a message: quoted, and short however long it was. */
export function quote(value: unknown): string {
  if (Array.isArray(value)) return 'an array';
  if (typeof value === 'object' && value !== null) return 'an object';
  if (typeof value !== 'string') return String(value);
  return JSON.stringify(value.length > 60 ? `${value.slice(0, 60).toWellFormed()}…` : value);
}
