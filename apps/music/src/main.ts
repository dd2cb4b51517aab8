import { serveDomain } from '@kappa-mesh/table';
import { music } from './domain.ts';

await serveDomain(music);
