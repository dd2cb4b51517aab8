import { appendFileSync, copyFileSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { followFile } from './follow.ts';

/** `files` holds what has been read of each file that had the name. */
function follow(content: string) {
  const folder = mkdtempSync(join(tmpdir(), 'follow-'));
  const path = join(folder, 'app.log');
  writeFileSync(path, content);
  const files: string[] = [];
  const stop = new AbortController();
  const reading = (async () => {
    for await (const input of followFile(path, stop.signal)) {
      files.push('');
      for await (const piece of input.all()) files[files.length - 1] += piece.toString();
    }
  })();
  onTestFinished(async () => {
    stop.abort();
    await expect(reading).rejects.toThrow('aborted');
    rmSync(folder, { recursive: true });
  });
  return { path, files };
}

it('stays with a renamed file until the new one has content', async () => {
  const { path, files } = follow('1\n');
  await expect.poll(() => files).toEqual(['1\n']);
  renameSync(path, `${path}.1`);
  writeFileSync(path, '');
  appendFileSync(`${path}.1`, '2\n');
  await expect.poll(() => files).toEqual(['1\n2\n']);
  appendFileSync(`${path}.1`, '3\n');
  appendFileSync(path, '4\n');
  await expect.poll(() => files).toEqual(['1\n2\n3\n', '4\n']);
});

it('notices a truncation though the file has outgrown its old size, and takes the rest from the copy', async () => {
  const { path, files } = follow('1\n');
  await expect.poll(() => files).toEqual(['1\n']);
  copyFileSync(path, `${path}.1`);
  appendFileSync(`${path}.1`, '2\n');
  writeFileSync(path, '3\n4\n5\n');
  await expect.poll(() => files).toEqual(['1\n2\n', '3\n4\n5\n']);
});
