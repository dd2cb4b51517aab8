import * as streams from '@kappa-mesh/streams';
import { demoGenerators } from './demo/index.ts';
import { serveIngest } from './serve.ts';

await serveIngest(Object.values(streams), { generators: demoGenerators });
