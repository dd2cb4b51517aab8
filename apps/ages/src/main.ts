import { serveDomain } from '@kappa-mesh/table';
import { ages } from './domain.ts';

await serveDomain(ages);
