import type { Command } from 'commander';
import type { WatchFlags } from '../ingest/watch.ts';

export function register(program: Command): void {
  program
    .command('watch')
    .description('show a table as it changes, until Ctrl-C')
    .argument('<domain/table>', "such as patients/actions, or with the route's parameters: 'users/windows?top=3'")
    .option('--once', 'print the table as it is now, and stop')
    .option('--json', "print the route's reply on one line, again whenever its rows change")
    .action(async (table: string, flags: WatchFlags) => {
      await (await import('../ingest/watch.ts')).watch(table, flags);
    });
}
