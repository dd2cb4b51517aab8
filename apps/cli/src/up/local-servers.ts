import { join } from 'node:path';
import { runningServers, serverSettings, startServers, stopServers } from '@kappa-mesh/servers';
import { findDomains } from '../workspace.ts';

export interface LocalServers {
  env: Record<string, string>;
  /** Stops them, unless they were running before. */
  release(): Promise<void>;
}

export async function useLocalServers(dataDir: string): Promise<LocalServers> {
  const dir = join(dataDir, 'servers');
  const [running, domains] = await Promise.all([runningServers(dir), findDomains()]);
  const servers = await startServers({ dir, onProgress: console.error });
  return { env: serverSettings(servers, domains), release: () => (running ? Promise.resolve() : stopServers(dir)) };
}
