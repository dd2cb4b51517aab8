import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import type { Scenario } from '../scenario.ts';
import { startTrial } from '../trial.ts';

const ROOM_BYTES = 200_000;

/** No file of any service may grow, which is a full disk that takes no root to make. Needs Linux, for `prlimit`. */
export const diskFull: Scenario = async (run) => {
  const trial = await startTrial(run, 'embedded', ['users', 'depts']);
  const { mesh, services } = trial;
  const { load } = trial.stream('events');
  function limitFiles(bytes: number | 'unlimited'): void {
    for (const { pid } of services.flatMap((service) => mesh.instances(service)))
      execFileSync('prlimit', ['--pid', String(pid), `--fsize=${bytes}:`]);
  }

  for (let round = 0; round < (run.short ? 1 : 3); round++) {
    load.lastRefusal = '';
    limitFiles(statSync(join(mesh.env.MESH_DATA ?? '', 'embedded/log.db')).size + ROOM_BYTES);
    await trial.until('ingest to refuse', () => /^503 .*The disk that holds .* is full/.test(load.lastRefusal));
    run.figures.fault('full disks');
    await mesh.get('/users/windows');
    limitFiles('unlimited');
    run.figures.time('recovery', await trial.progress());
  }
  await trial.audit();
};
