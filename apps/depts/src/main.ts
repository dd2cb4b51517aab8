import { serveDomain } from '@kappa-mesh/table';
import { depts } from './domain.ts';

await serveDomain(depts);
