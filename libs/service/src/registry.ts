import { SetupError } from '@kappa-mesh/core';
import type { Log } from '@kappa-mesh/log';
import { embeddedRegistry, type Registry } from '@kappa-mesh/schemas';
import type { Settings } from './settings.ts';

export async function openRegistry({ registry, prefix }: Settings, log: Log): Promise<Registry> {
  if (registry) return (await import('@kappa-mesh/schemas/confluent')).confluentRegistry(registry);
  if (log.kind === 'embedded') return embeddedRegistry(log, `${prefix}mesh.schemas`);
  throw new SetupError(
    'KAFKA_BROKERS is set, so SCHEMA_REGISTRY_URL is needed too: other clients find our schemas there.',
  );
}
