import * as streams from '@kappa-mesh/streams';
import { serveIngest } from './serve.ts';

await serveIngest(Object.values(streams));
