// Lets `npm start` and `npm test` work in a fresh clone. Runs on the machine's own Node, so it stays plain JavaScript.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const root = new URL('..', import.meta.url);
const changedMs = (path) => statSync(new URL(path, root), { throwIfNoEntry: false })?.mtimeMs ?? 0;
const installedMs = changedMs('node_modules/.package-lock.json');

if (installedMs < changedMs('package-lock.json')) {
  console.error('Installing dependencies, Node 24 among them…');
  // `npm ci` would delete node_modules under any service that is running from it.
  const command = `npm ${installedMs ? 'install' : 'ci'} --include=dev --loglevel=error --no-audit --no-fund`;
  const { status } = spawnSync(command, { cwd: fileURLToPath(root), stdio: 'inherit', shell: true });
  process.exitCode = status ?? 1;
}
