import type { Failure } from '../../core/errors.js';
import {
  type EndState,
  GIVEN_UP,
  type JobNotice,
  type JobOutcome,
  type JobState,
  type SnapshotRequest,
} from '../../core/job-events.js';
import type { TaskReport } from '../../core/messages.js';
import type { TaskId } from '../../core/topology.js';
import { CheckpointCoordinator, failureOf } from './checkpoint-coordinator.js';
import { Executions } from './executions.js';
import { Failover, type Incident } from './failover.js';
import type { PendingSnapshot } from './pending-snapshot.js';
import type { CoordinatorOptions, Effect, JobEvent } from './protocol.js';
import { RestorePoints } from './restore-points.js';

type Phase =
  | { type: 'active' }
  /** The last snapshot is complete, and these tasks have yet to commit it. */
  | { type: 'committing'; checkpointId: number; waitingFor: Set<TaskId>; state: EndState }
  | { type: 'ending'; state: EndState; failure?: Failure }
  | { type: 'ended' };

/** A job's life cycle as a function from events to effects. It does no I/O and reads no clock. */
export class Coordinator {
  state: JobState = 'INITIALIZING';
  readonly executions: Executions;
  private phase: Phase = { type: 'active' };
  private effects: Effect[] = [];
  /** The savepoint that ends the job. Once it is complete, there is no way back. */
  private lastSavepoint: PendingSnapshot | undefined;
  private readonly restorePoints: RestorePoints;
  private readonly checkpoints: CheckpointCoordinator;
  private readonly failover: Failover;

  constructor(private readonly options: CoordinatorOptions) {
    const emit = (effect: Effect) => void this.effects.push(effect);
    this.executions = new Executions(options.topology, emit);
    this.restorePoints = new RestorePoints(options, emit);
    this.failover = new Failover(options, this.executions, this.restorePoints);
    const owner = {
      onLastSnapshot: (snapshot: PendingSnapshot) => this.onLastSnapshot(snapshot),
      failJob: (failure: Failure, now: number) => this.onIncident({ failure, tasks: this.executions.all }, now),
    };
    this.checkpoints = new CheckpointCoordinator(options, this.executions, this.restorePoints, owner, emit);
  }

  /** A `tick` starts the job. */
  handle(event: JobEvent, now: number): Effect[] {
    this.apply(event, now);
    this.advance(now);
    return this.effects.splice(0);
  }

  /** When the next `tick` is needed; Infinity for never. */
  nextDeadline(now: number): number {
    if (this.phase.type !== 'active') return Infinity;
    return Math.min(this.executions.nextDeadline(now), this.checkpoints.nextDeadline(now));
  }

  private apply(event: JobEvent, now: number): void {
    switch (event.type) {
      case 'tick':
        return;
      case 'report':
        return this.onReport(event.report, now);
      case 'lost':
        return this.onLost(event.tasks, event.failure, now);
      case 'request':
        return this.onRequest(event.request);
      case 'cancel':
        return this.end('CANCELED', now);
      case 'prepared':
        return this.checkpoints.onPrepared(event.id, event.path);
      case 'stored':
        return this.checkpoints.onStored(event.id, now);
      case 'storage-failed':
        return this.checkpoints.onFailure(event.id, event.failure, now);
    }
  }

  private notify(notice: JobNotice): void {
    this.effects.push({ type: 'notice', notice });
  }

  private setState(state: JobState): void {
    if (state !== this.state) this.notify({ type: 'state', state });
    this.state = state;
  }

  private onRequest(request: SnapshotRequest): void {
    this.checkpoints.enqueue(request);
    if (!this.options.topology.plan.settings.batch) return;
    this.checkpoints.refuseWaiting(
      failureOf('USAGE', 'A batch job has no checkpoints or savepoints.', 'Let it finish, or cancel it.'),
    );
  }

  private onReport(report: TaskReport, now: number): void {
    const { executions, phase } = this;
    const { task } = report;
    if (!executions.isCurrent(report)) return;
    if (executions.is(task, 'canceling')) {
      if (report.type === 'closed') executions.move(task, 'waiting');
      return;
    }
    switch (report.type) {
      case 'ready':
      case 'ended':
        return executions.move(task, report.type);
      case 'acknowledged':
        return this.checkpoints.onAcknowledged(task, report);
      case 'declined':
        return this.checkpoints.onFailure(report.checkpointId, report.failure, now);
      case 'committed':
        if (phase.type === 'committing' && phase.checkpointId === report.checkpointId) phase.waitingFor.delete(task);
        return;
      case 'failed':
        return this.onIncident(
          { failure: report.failure, tasks: [task], lostProducer: report.lostProducer },
          now,
          report.inSnapshot,
        );
      case 'closed':
        executions.move(task, 'finished');
        if (report.failure) this.onIncident({ failure: report.failure, tasks: [task] }, now);
    }
  }

  private onLost(tasks: TaskId[], failure: Failure, now: number): void {
    const { executions } = this;
    // All their output is committed or spilled by then, so losing them while they close loses nothing.
    for (const task of tasks) if (executions.is(task, 'closing')) executions.move(task, 'finished');
    const failed = tasks.filter((task) => !executions.is(task, 'waiting', 'finished', 'canceling'));
    if (failed.length > 0) this.onIncident({ failure, tasks: failed }, now);
    for (const task of tasks) if (executions.is(task, 'canceling')) executions.move(task, 'waiting');
  }

  private onIncident(incident: Incident, now: number, inSnapshot = false): void {
    const { failure } = incident;
    if (this.phase.type === 'ended' || this.state === 'CANCELLING' || this.state === 'FAILING') return;
    if (this.lastSavepoint || this.phase.type === 'ending') {
      this.notify({ type: 'failure', at: now, failure, sameRecordCount: 0 });
      this.end('FAILED', now, failure);
      return;
    }
    // Sources that were drained cannot take up their input again.
    const tasks = this.checkpoints.isDraining ? this.executions.all : incident.tasks;
    const summary = this.failover.decide({ ...incident, tasks }, now);
    this.notify({ type: 'failure', ...summary });
    if (!summary.restart) {
      this.end('FAILED', now, summary.failure);
      return;
    }
    this.phase = { type: 'active' };
    this.executions.cancel(summary.restart.tasks, now + summary.restart.delayMs);
    this.checkpoints.abortAll(
      inSnapshot ? failure : failureOf('CHECKPOINT_FAILED', GIVEN_UP.restarting),
      now,
      !inSnapshot,
    );
    this.setState('RESTARTING');
  }

  private onLastSnapshot(snapshot: PendingSnapshot): void {
    const { id, kind, request } = snapshot;
    const { executions } = this;
    if (kind === 'savepoint') this.lastSavepoint = snapshot;
    if (this.phase.type !== 'active') return;
    const state = request?.end === 'cancel' ? 'CANCELED' : 'FINISHED';
    if (this.state === 'RUNNING') {
      this.phase = { type: 'committing', checkpointId: id, waitingFor: new Set(snapshot.tasks), state };
    } else if (kind === 'savepoint') {
      executions.cancel(executions.all);
      this.phase = { type: 'ending', state };
    }
  }

  /** Takes every task down without waiting for anything. */
  private end(state: EndState, now: number, failure?: Failure): void {
    const { phase } = this;
    if (phase.type === 'ended') return;
    this.executions.cancel(this.executions.inStage('deploying', 'ready', 'running', 'ended', 'closing'));
    if (phase.type === 'ending' && (phase.failure || !failure)) return;
    this.phase = { type: 'ending', state, failure };
    this.checkpoints.abortAll(failure ?? failureOf('JOB_NOT_RUNNING', GIVEN_UP.cancelled), now, false);
    this.setState(failure ? 'FAILING' : 'CANCELLING');
  }

  private advance(now: number): void {
    const { executions, checkpoints } = this;
    if (this.phase.type === 'active') checkpoints.expire(now);
    if (this.phase.type === 'active') this.advanceActive(now);
    if (this.phase.type === 'committing' && this.phase.waitingFor.size === 0) {
      executions.order(executions.inStage('running', 'ended'), { type: 'close' }, 'closing');
      this.phase = { type: 'ending', state: this.phase.state };
    }
    if (this.phase.type === 'ending' || this.phase.type === 'ended') {
      const reason = failureOf('JOB_NOT_RUNNING', GIVEN_UP.ended);
      checkpoints.abortAll(reason, now, false);
      checkpoints.refuseWaiting(reason);
    }
    if (this.phase.type === 'ending' && executions.allAre('waiting', 'finished') && !checkpoints.isSettling) {
      this.conclude(this.phase.state, this.phase.failure);
    }
  }

  private advanceActive(now: number): void {
    const { executions, checkpoints, restorePoints } = this;
    const { batch } = this.options.topology.plan.settings;
    if (this.state === 'RESTARTING') {
      checkpoints.refuseWaiting(
        failureOf('JOB_NOT_RUNNING', GIVEN_UP.restarting, 'Try again once it runs.'),
        'checkpoint',
      );
      checkpoints.copyForWaitingSavepoint(now);
    }
    const { latest } = restorePoints;
    if (
      !checkpoints.isSettling &&
      executions.deployDue(now, (task) => restorePoints.restoreFor(task)) &&
      latest?.path
    ) {
      const { id, kind } = latest.metadata;
      this.notify({ type: 'restored', checkpointId: id, path: latest.path, isSavepoint: kind === 'savepoint' });
    }
    executions.startReady();
    if (batch) executions.closeEndedStages();
    const isUp = batch
      ? executions.count('deploying', 'ready', 'canceling') === 0 && executions.count('running') > 0
      : executions.allAre('running', 'ended');
    if (isUp && !checkpoints.isCopying) {
      this.failover.hasRun = true;
      this.setState('RUNNING');
    }
    if (executions.allAre('finished')) this.phase = { type: 'ending', state: 'FINISHED' };
    else if (this.state === 'RUNNING' && executions.allAre('ended', batch ? 'finished' : 'running'))
      checkpoints.triggerDue(now);
    checkpoints.advance();
  }

  private conclude(state: EndState, failure: Failure | undefined): void {
    const { restorePoints, lastSavepoint } = this;
    const areKept = restorePoints.areKept(state) || failure?.code === 'FENCED';
    const left = areKept ? restorePoints.latestStored : restorePoints.usersSnapshot;
    const savepoint = lastSavepoint?.path;
    const outcome: JobOutcome = {
      state,
      failure,
      savepoint,
      resumeFrom: savepoint ?? (state === 'FINISHED' ? undefined : left?.path),
    };
    outcome.checkpointsDeleted = !areKept && restorePoints.hasOwnCheckpoint;
    this.phase = { type: 'ended' };
    this.setState(state);
    if (lastSavepoint?.request) {
      const answer = { checkpointId: lastSavepoint.id, path: savepoint, failure };
      this.effects.push({ type: 'answer', requestId: lastSavepoint.request.requestId, outcome: answer });
    }
    this.effects.push({ type: 'end', outcome });
    if (!areKept) restorePoints.removeAll();
  }
}
