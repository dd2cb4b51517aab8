import { serveDomain } from '@kappa-mesh/table';
import { patients } from './domain.ts';

await serveDomain(patients);
