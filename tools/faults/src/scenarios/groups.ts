import type { Scenario } from '../scenario.ts';
import { startTrial } from '../trial.ts';

const everyPartitionAt = (offset: number): number[] => [offset, offset, offset, offset];

/** A tool sets one domain's group back to the start, and the other's to the end of what it has not read. Then they swap. */
export const domainOffsets: Scenario = async (run) => {
  const trial = await startTrial(run, await run.servers(), ['users', 'depts']);
  const { prefix } = trial.mesh;
  const topic = `${prefix}events_stages`;
  const log = await trial.mesh.log();
  const ends = async () => (await log.describe(topic))?.partitions.map(({ end }) => end) ?? [];
  for (const [behind, ahead] of [['users', 'depts'] as const, ['depts', 'users'] as const]) {
    await trial.end('SIGTERM', behind, ahead);
    const before = await ends();
    await trial.until('more staged records', async () =>
      (await ends()).every((end, at) => end > (before[at] ?? 0) + 1),
    );
    await trial.admin.setOffsets(`${prefix}mesh.${behind}.v1`, topic, everyPartitionAt(0));
    await trial.admin.setOffsets(`${prefix}mesh.${ahead}.v1`, topic, await ends());
    run.figures.fault('groups moved', 2);
    await trial.start(behind, ahead);
    await trial.progress();
  }
  await trial.audit();
};

/** The groups of staging and of a publication are deleted, which is what expiry does. Then a tool sets them back to 0. */
export const stageOffsets: Scenario = async (run) => {
  const trial = await startTrial(run, await run.servers(), ['users', 'depts', 'tweets']);
  const { admin, mesh } = trial;
  const groups = [
    ['mesh.staging.events', 'events'],
    ['mesh.staging.tweets', 'tweet'],
    ['mesh.tweets.publish.processed-tweet', 'tweet_stages'],
  ].map((names) => names.map((name) => mesh.prefix + name) as [group: string, topic: string]);

  async function behindTheirBacks(meddle: (group: string, topic: string) => Promise<void>): Promise<void> {
    await trial.end('SIGTERM', 'staging', 'tweets');
    for (const [group, topic] of groups) await meddle(group, topic);
    run.figures.fault('groups lost or set back', groups.length);
    await trial.start('staging', 'tweets');
    await trial.flow();
  }

  for (let round = 0; round < (run.short ? 1 : 2); round++) {
    await behindTheirBacks((group) => admin.deleteGroup(group));
    // Where the last thing staged is a dead letter, the staged topic alone would resume too early.
    await trial.stopLoad();
    for (const stream of ['events', 'tweets']) await trial.stream(stream).load.sendBroken();
    await trial.settle();
    await behindTheirBacks((group, topic) => admin.setOffsets(group, topic, everyPartitionAt(0)));
  }
  await trial.audit();
};
