import { isDeepStrictEqual } from 'node:util';
import { definitionOf, describeChange, type Domain, planFingerprint, SetupError } from '@kappa-mesh/core';
import { CATALOG_FORMAT, catalogKey, type Decision, type DomainEntry, publicationGroup } from '@kappa-mesh/service';
import { publishedSchema } from '@kappa-mesh/stage/publication';
import type { DomainContext } from './context.ts';

function nextVersion({ versions, retired }: DomainEntry): string {
  const numbers = [...versions, ...retired].map(({ name }) => Number(/^v(\d+)$/.exec(name)?.[1] ?? 0));
  return `v${Math.max(1, ...numbers) + 1}`;
}

function checkUnchanged(domain: Domain, entry: DomainEntry): void {
  const { name, version } = domain;
  if (entry.stream !== domain.stream.name) {
    throw new SetupError(
      `The name ${name} belongs to a domain of ${entry.owner} that reads ${entry.stream}. Give this one another name.`,
    );
  }
  const built = [...entry.versions, ...entry.retired].find((each) => each.name === version);
  if (!built || planFingerprint(built.definition) === planFingerprint(domain.plan)) return;
  const [was, now] = describeChange(built.definition, definitionOf(domain.plan));
  const other =
    entry.owner === domain.owner ? '' : ` If this is another domain than that of ${entry.owner}, give it another name.`;
  throw new SetupError(
    `${name} ${version} was built with ${was}, but the declaration now says ${now}.\n` +
      `Give the change a new version (version: '${nextVersion(entry)}'); ${entry.active} keeps serving while it builds.${other}`,
  );
}

/** The catalog's entry with this declaration in it. A version that was retired stays so. */
function withDeclaration(
  entry: DomainEntry | undefined,
  domain: Domain,
  prefix: string,
  target: number[],
): DomainEntry {
  if (entry) checkUnchanged(domain, entry);
  const { name, owner, description = '', store, version } = domain;
  const { active = version, versions = [], retired = [] } = entry ?? {};
  const known = [...versions, ...retired].some((each) => each.name === version);
  const declared = {
    name: version,
    declared: version,
    definition: definitionOf(domain.plan),
    createdMs: Date.now(),
    target,
  };
  return {
    format: CATALOG_FORMAT,
    ...{ name, owner, description, store, stream: domain.stream.name },
    publishes: domain.publications.map(({ topic }) => ({
      topic: prefix + topic,
      group: publicationGroup(prefix, name, topic),
      schema: publishedSchema(domain),
    })),
    active,
    // A version that reprocessing made becomes the declared one once the declaration says the same.
    versions: known
      ? versions.map((each) => (each.name === version ? { ...each, declared: version } : each))
      : [...versions, declared],
    retired,
  };
}

/** Changes a domain's entry as if no other instance were doing so. `change` returns the entry itself to leave it. */
export function updateEntry(
  { service: { catalog }, domain }: DomainContext,
  change: (entry: DomainEntry | undefined) => DomainEntry | undefined,
): Promise<void> {
  const key = catalogKey('domain', domain.name);
  return catalog.update(key, (): Decision<undefined> => {
    const entry = catalog.entry('domain', domain.name);
    const changed = change(entry);
    return isDeepStrictEqual(changed, entry)
      ? { result: undefined }
      : { entries: { [key]: changed }, result: undefined };
  });
}

/** Where the staged partitions end now. */
export async function stagedEnds({ service, topic }: DomainContext): Promise<number[]> {
  return (await service.log.describe(topic))?.partitions.map(({ end }) => end) ?? [];
}

/** Puts the declaration in the catalog, or refuses it if its version was built from another. */
export async function register(context: DomainContext): Promise<void> {
  const { domain, service } = context;
  const [target] = await Promise.all([stagedEnds(context), service.catalog.sync()]);
  const change = (entry: DomainEntry | undefined) => withDeclaration(entry, domain, service.settings.prefix, target);
  const entry = service.catalog.entry('domain', domain.name);
  if (!isDeepStrictEqual(change(entry), entry)) await updateEntry(context, change);
}
