import * as streams from '@kappa-mesh/streams';
import { demoGenerators } from './demo/index.ts';
import { seoulBikes } from './poll/seoul-bikes.ts';
import { serveIngest } from './serve.ts';

await serveIngest(Object.values(streams), {
  generators: demoGenerators,
  pollers: ({ env }) => [seoulBikes(env)].filter((poller) => poller !== undefined),
});
