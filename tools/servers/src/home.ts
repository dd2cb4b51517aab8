import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Progress } from './downloads.ts';
import { freePort } from './ports.ts';
import { livePid, readIfPresent } from './processes.ts';

export interface ServerOptions {
  /** Keeps data and ports here, and the server outlives this process. Without it, the server is a throw-away. */
  dir?: string;
  onProgress?: Progress;
}

/** One server's folder: `data`, `server.log`, `process` (who runs it) and `ports.json`. */
export interface Home<Port extends string = string> {
  dir: string;
  throwAway: boolean;
  ports: Record<Port, number>;
  onProgress?: Progress;
}

export const processFile = (dir: string): string => join(dir, 'process');

export const isRunning = (dir: string): boolean => livePid(processFile(dir)) !== undefined;

export const keptPorts = (dir: string): Record<string, number> =>
  JSON.parse(readIfPresent(join(dir, 'ports.json')) ?? '{}') as Record<string, number>;

/** Makes the folder and settles its ports: last time's, unless something else has taken them. */
export async function openHome<Port extends string>(options: ServerOptions, names: Port[]): Promise<Home<Port>> {
  const dir = resolve(options.dir ?? (await mkdtemp(join(tmpdir(), 'mesh-server-'))));
  await mkdir(dir, { recursive: true });
  const ports = keptPorts(dir);
  if (!isRunning(dir)) {
    for (const name of names) ports[name] = await freePort(ports[name]);
    await writeFile(join(dir, 'ports.new'), JSON.stringify(ports));
    await rename(join(dir, 'ports.new'), join(dir, 'ports.json'));
  }
  return { dir, throwAway: options.dir === undefined, ports, onProgress: options.onProgress };
}

/** Fills `data` once. An attempt that was cut short is begun again, as no server can open half a data folder. */
export async function initialise({ dir }: Home, fill?: () => Promise<unknown>): Promise<void> {
  const [data, unfinished] = [join(dir, 'data'), join(dir, 'data.unfinished')];
  if (existsSync(data) && !existsSync(unfinished)) return;
  await writeFile(unfinished, '');
  await rm(data, { recursive: true, force: true });
  await mkdir(data);
  await fill?.();
  await rm(unfinished);
}
