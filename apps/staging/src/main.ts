import { serveStaging } from '@kappa-mesh/stage';
import * as streams from '@kappa-mesh/streams';

await serveStaging(Object.values(streams));
