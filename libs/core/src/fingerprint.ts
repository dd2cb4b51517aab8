import { createHash } from 'node:crypto';

export const fingerprint = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 16);

const STRING_OR_COMMENT = /'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*"|\/\/.*|\/\*[^]*?\*\//g;

/**
 * Tells whether a function's text changed. Layout, comments, quotes and parentheses are left out, because a formatter
 * or a compiler moves them. What the function calls or captures cannot be seen from here.
 */
export function codeFingerprint(code: (...args: never[]) => unknown): string {
  const strings: string[] = [];
  const bare = code.toString().replaceAll(STRING_OR_COMMENT, (match) => {
    if (match.startsWith('/')) return '';
    strings.push(match.slice(1, -1));
    return '"';
  });
  return fingerprint(JSON.stringify([bare.replaceAll(/[\s(),;]/g, ''), strings]));
}
