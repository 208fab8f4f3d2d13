import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { vertexActivities } from '../../src/core/job-activity.js';
import type { JobReport } from '../../src/core/job-details.js';
import { formatCount, formatElapsed } from '../../src/core/metric-text.js';
import { Card, Stats } from '../components/blocks.js';
import { checkpointAge } from '../format.js';
import { Graph } from './graph.js';
import { OwnMetrics } from './own-metrics.js';
import { Regions, useRegions } from './regions.js';
import { Subtasks } from './subtasks.js';
import { Timeline } from './timeline.js';

export function Overview(report: Required<JobReport>): VNode {
  const { job, details, now } = report;
  const { plan, totals } = details;
  const [selected, setSelected] = useState(0);
  const activities = vertexActivities(details);
  const regions = useRegions(plan);
  return (
    <>
      <Stats
        items={{
          'Records/s': formatCount(job.endTime ? undefined : totals.recordsPerSecond),
          'Records read': formatCount(totals.recordsRead),
          Duration: formatElapsed((job.endTime ?? now) - job.startTime),
          Restarts: job.restarts,
          'Last checkpoint': checkpointAge(report),
          'Late records': totals.lateRecords > 0 ? formatCount(totals.lateRecords) : undefined,
          'Dead letters': totals.deadLetters > 0 ? formatCount(totals.deadLetters) : undefined,
        }}
      />
      <Card title="Graph" aside="Select a chain to see its subtasks">
        <Graph plan={plan} live={{ activities, selected, onSelect: setSelected }} />
      </Card>
      <Timeline {...report} />
      <Subtasks plan={plan} vertex={selected} activity={activities[selected]} regions={regions} job={job} />
      <OwnMetrics {...details} />
      <Regions plan={plan} regions={regions} />
    </>
  );
}
