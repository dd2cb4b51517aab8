import { serveDomain } from '@kappa-mesh/table';
import { tweets } from './domain.ts';

await serveDomain(tweets);
