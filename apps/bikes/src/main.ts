import { serveDomain } from '@kappa-mesh/table';
import { bikes } from './domain.ts';

await serveDomain(bikes);
