import { writeFileSync } from 'node:fs';
import { contractTypes } from './contract-types.ts';

writeFileSync('schemas/src/index.ts', await contractTypes('schemas'));
