import { serveDomain } from '@kappa-mesh/table';
import { users } from './domain.ts';

await serveDomain(users);
