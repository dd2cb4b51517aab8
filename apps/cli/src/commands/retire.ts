import type { Command } from 'commander';
import { gateway } from '../gateway.ts';
import { type Output, printReply, versionsRoute } from '../versions/route.ts';

function retire(domain: string, version: string, output: Output): Promise<void> {
  const reply = gateway().json(`${versionsRoute(domain, version)}/${version}`, { method: 'DELETE' });
  return printReply(output, reply, () => `${domain} ${version} is retired, and its tables are dropped.`);
}

export function register(program: Command): void {
  program
    .command('retire')
    .description('drop the tables and positions of a version that is not the active one')
    .argument('<domain>')
    .argument('<version>')
    .option('--json', 'print what DELETE /:domain/versions/:version does')
    .action(retire);
}
