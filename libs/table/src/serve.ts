import { type Domain, explain } from '@kappa-mesh/core';
import {
  catalogKey,
  openRegistry,
  type Report,
  runService,
  storeUrl,
  streamTopics,
  subjectOf,
  topicWatch,
  within,
} from '@kappa-mesh/service';
import { publicationStage } from '@kappa-mesh/stage/publication';
import { StageRunner } from '@kappa-mesh/stage/stage';
import { openStore } from '@kappa-mesh/store';
import type { DomainContext } from './context.ts';
import { Horizon } from './horizon.ts';
import { addLiveRoute } from './live/route.ts';
import type { Serving } from './query/page.ts';
import { register } from './registration.ts';
import { addRoutes } from './routes.ts';
import { reportVersions, versionWarnings } from './version-report.ts';
import { Versions } from './versions.ts';

const STORE_PATIENCE_MS = 3000;

async function report({ context, versions, horizon }: Serving): Promise<Partial<Report>> {
  try {
    const slow = `The ${context.store.kind} store has not answered for ${STORE_PATIENCE_MS / 1000} s.`;
    const reports = await within(STORE_PATIENCE_MS, slow, reportVersions(context, versions, horizon));
    return { versions: reports, rates: versions.rates, warnings: versionWarnings(context, reports) };
  } catch (error) {
    return { problems: [{ subject: `${context.domain.name} store`, message: explain(error) }] };
  }
}

/** A domain's service: its tables, its routes and the topics that it publishes. */
export const serveDomain = (domain: Domain): Promise<void> =>
  runService(domain.name, 'domain', async (service) => {
    const { settings, log, troubles, catalog, signal } = service;
    catalog.takeOver([catalogKey('domain', domain.name)]);
    const topic = streamTopics(settings.prefix, domain.stream).staged;
    const [store, registry] = await Promise.all([
      openStore({ url: storeUrl(settings, domain.name), prefix: settings.prefix }),
      openRegistry(settings, log),
    ]);
    const context: DomainContext = {
      service,
      domain,
      store,
      registry,
      topic,
      describe: topicWatch(log, topic),
      onCommit: () => undefined,
    };
    const serving = { context, versions: new Versions(context), horizon: new Horizon(context) };
    addRoutes(serving);
    addLiveRoute(serving);

    return {
      async start() {
        // First, or an instance that starts during an outage would take the outage for silence, and close windows.
        service.run(serving.horizon.watch());
        // Or a wrong password would show only at the first record, long after the deployment had passed for good.
        await registry.checkAccess?.(subjectOf(topic));
        await troubles.persist(domain.name, signal, () => register(context));
        if (signal.aborted) return;
        service.run(serving.versions.follow());
        for (const publication of domain.publications) {
          service.run(new StageRunner(service, publicationStage(service, domain, publication, registry)).start());
        }
        await troubles.persist(`${domain.name} store`, signal, () => serving.versions.active.prepared());
      },
      report: () => report(serving),
      close: () => store.close(),
    };
  });
