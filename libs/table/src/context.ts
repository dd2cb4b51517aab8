import { type Domain, SetupError } from '@kappa-mesh/core';
import type { TopicInfo } from '@kappa-mesh/log';
import type { Registry } from '@kappa-mesh/schemas';
import { Problem, type Service } from '@kappa-mesh/service';
import type { Change, Store } from '@kappa-mesh/store';
import type { Version } from './version.ts';

/** What the parts of one domain's service share. */
export interface DomainContext {
  service: Service;
  domain: Domain;
  store: Store;
  registry: Registry;
  /** The staged topic. */
  topic: string;
  describe(maxAgeMs: number): Promise<TopicInfo>;
  /** Called after each commit that this instance makes. */
  onCommit(version: Version, change: Change): void;
}

export async function prepareVersion({ store, domain, service }: DomainContext, version: Version): Promise<void> {
  // To the store, a version that was just retired looks like one that was wiped, and it would be made again.
  const listed = service.catalog.entry('domain', domain.name)?.versions ?? [];
  if (!listed.some(({ name, createdMs }) => name === version.name && createdMs === version.createdMs)) {
    throw new Problem(410, `${domain.name} ${version.name} has been retired.`);
  }
  if ((await store.prepare(version.stored)).kind !== 'redefined') return;
  throw new SetupError(
    `The store holds ${domain.name} ${version.name} with another definition than the catalog's. It was built from another ` +
      'log or declaration. Give the declaration a new version, or use another database or MESH_PREFIX.',
  );
}
