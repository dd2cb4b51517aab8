import type { AnyStream } from '@kappa-mesh/core';
import { runService } from '@kappa-mesh/service';
import { addPostRoute } from './route.ts';
import { openSenders } from './sender.ts';

export const serveIngest = (streams: readonly AnyStream[]): Promise<void> =>
  runService('ingest', 'ingest', (service) => {
    const senders = openSenders(service, streams);
    const all = [...senders.values()];
    addPostRoute(service, senders);
    return {
      streams,
      start: () => Promise.all(all.map((sender) => sender.prepare())),
      report: () => ({ rates: Object.fromEntries(all.map(({ stream, rate }) => [stream.name, rate.perSecond()])) }),
    };
  });
