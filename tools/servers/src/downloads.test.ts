import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeEach, expect, it, vi } from 'vitest';
import { downloaded } from './downloads.ts';

let cache: string;
beforeEach(() => {
  const home = mkdtempSync(join(tmpdir(), 'mesh-cache-'));
  vi.stubEnv('XDG_CACHE_HOME', home);
  cache = join(home, 'kappa-mesh');
  return () => rmSync(home, { recursive: true });
});

const download = (fetch: (into: string) => Promise<unknown>) => downloaded({ name: 'thing-1', through: 'pip', fetch });
const whole = (into: string) => writeFile(join(into, 'whole'), '');

it('fetches once for two callers at once', async () => {
  const fetch = vi.fn(whole);
  const folders = await Promise.all([download(fetch), download(fetch)]);
  expect(folders.map((folder) => readdirSync(folder))).toEqual([['whole'], ['whole']]);
  expect(fetch).toHaveBeenCalledOnce();
});

it('keeps nothing of a download that fails', async () => {
  const half = (into: string) => writeFile(join(into, 'half'), '').then(() => Promise.reject(new Error('cut off')));
  await expect(download(half)).rejects.toThrow('cut off');
  expect(readdirSync(cache)).toEqual([]);
});

it('takes over from a run that was killed', async () => {
  mkdirSync(join(cache, '.pip.partial/half'), { recursive: true });
  writeFileSync(join(cache, '.pip.lock'), `${process.pid} born-at-another-time`);
  await download(whole);
  expect(readdirSync(cache)).toEqual(['thing-1']);
});
