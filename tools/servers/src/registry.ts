import { join } from 'node:path';
import { type Download, downloaded, fetchTarball } from './downloads.ts';
import { openHome, type ServerOptions } from './home.ts';
import { loopback } from './ports.ts';
import { java } from './programs.ts';
import { launch, type Server } from './server.ts';

const version = '2.3.1.Final';

const apicurio: Download = {
  name: `apicurio-registry-${version}`,
  through: 'maven',
  fetch: (into) => fetchTarball(into, `io.apicurio:apicurio-registry-app:${version}:tar.gz:all`),
};

export const registryUrl = (port: number): string => `http://${loopback}:${port}/apis/ccompat/v6`;

/** Apicurio, through its Confluent-compatible API. */
export async function startRegistry(options: ServerOptions = {}): Promise<Server> {
  const home = await openHome(options, ['client']);
  const url = registryUrl(home.ports.client);
  return launch(home, {
    name: 'The schema registry',
    url,
    prepare: async () => [
      await java(),
      ...['-Xmx512m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'],
      `-Dquarkus.http.host=${loopback}`,
      `-Dquarkus.http.port=${home.ports.client}`,
      // With any write delay, a kill would lose a schema whose id is already in the log.
      '-Dquarkus.datasource.jdbc.url=jdbc:h2:file:./data/db;WRITE_DELAY=0',
      '-jar',
      join(await downloaded(apicurio, home.onProgress), `apicurio-registry-app-${version}-runner.jar`),
    ],
    async probe() {
      const reply = await fetch(`${url}/subjects`, { signal: AbortSignal.timeout(10_000) });
      await reply.body?.cancel();
      if (!reply.ok) throw new Error(`HTTP ${reply.status}`);
    },
  });
}
