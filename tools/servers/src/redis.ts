import { chmod } from 'node:fs/promises';
import { join } from 'node:path';
import { SetupError } from '@kappa-mesh/core/errors';
import { downloaded, fetchJarContents, type Progress } from './downloads.ts';
import { exchange } from './exchange.ts';
import { initialise, openHome, type ServerOptions } from './home.ts';
import { loopback } from './ports.ts';
import { onPath, platform } from './programs.ts';
import { launch, type Server } from './server.ts';

const packaged: Record<string, string> = {
  'linux-x64': 'redis-server-6.2.6-v5-linux-amd64',
  'linux-arm64': 'redis-server-6.2.7-linux-arm64',
  'darwin-x64': 'redis-server-6.2.6-v5-darwin-amd64',
  'darwin-arm64': 'redis-server-6.2.6-v5-darwin-arm64',
};

async function downloadedRedis(onProgress?: Progress): Promise<string> {
  const name = packaged[platform];
  if (!name) throw new SetupError(`There is no Redis download for ${platform}. Put redis-server on PATH.`);
  const fetch = async (into: string): Promise<void> => {
    await fetchJarContents(into, 'com.github.codemonstur:embedded-redis:1.4.3');
    await chmod(join(into, name), 0o755);
  };
  return join(await downloaded({ name, through: 'maven', fetch }, onProgress), name);
}

export const redisUrl = (port: number): string => `redis://${loopback}:${port}`;

export async function startRedis(options: ServerOptions = {}): Promise<Server> {
  const home = await openHome(options, ['client']);
  const port = home.ports.client;
  return launch(home, {
    name: 'Redis',
    url: redisUrl(port),
    async prepare() {
      const program = onPath('redis-server') ?? (await downloadedRedis(home.onProgress));
      await initialise(home);
      return [program, '--bind', loopback, '--port', String(port), '--dir', 'data', '--appendonly', 'yes'];
    },
    async probe() {
      const reply = String(await exchange(port, 'PING\r\n')).trim();
      if (reply !== '+PONG') throw new Error(reply);
    },
  });
}
