import type { Command } from 'commander';
import { followEdits } from '../up/edits.ts';
import { stopRequest } from '../up/stop-request.ts';
import { Supervised } from '../up/supervisor.ts';
import { findService, findWorkspace } from '../workspace.ts';

async function serve(name: string): Promise<void> {
  const service = findService(name);
  const say = console.error;
  const onRefused = (): void => say(`${name} could not start, for the reason above. It starts again at the next edit.`);
  const start = (): Supervised => new Supervised(service, process.env, { say, onRefused });
  const stopped = stopRequest();
  let running = Promise.resolve(start());

  function restart(): void {
    running = running.then(async (old) => {
      say(`A source changed. Restarting ${name}.`);
      await old.stop();
      return start();
    });
  }

  const unfollow = followEdits(findWorkspace().root, name, restart, say);
  await stopped;
  unfollow();
  await (await running).stop();
}

export function register(program: Command): void {
  program
    .command('serve')
    .description('run one service, and restart it at each edit; nx serve runs this')
    .argument('<service>')
    .action(serve);
}
