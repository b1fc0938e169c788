import {
  Activity,
  Bot,
  CalendarClock,
  ChartNoAxesGantt,
  FlaskConical,
  Inbox,
  LayoutDashboard,
  Library,
  ListChecks,
  Scale,
  ScrollText,
  Settings,
  Shapes,
  Split,
  type LucideIcon,
} from 'lucide-react';

export interface NavItem {
  label: string;
  to: string;
  icon: LucideIcon;
}

export const NAVIGATION: Record<string, NavItem[]> = {
  Operate: [
    { label: 'Dashboard', to: '/', icon: LayoutDashboard },
    { label: 'Runs', to: '/runs', icon: ListChecks },
    { label: 'Approvals', to: '/approvals', icon: Inbox },
    { label: 'Schedules', to: '/schedules', icon: CalendarClock },
  ],
  Analyse: [
    { label: 'Backtests', to: '/backtests', icon: FlaskConical },
    { label: 'What if', to: '/what-if', icon: Split },
    { label: 'Logs', to: '/logs', icon: ScrollText },
    { label: 'Traces', to: '/traces', icon: ChartNoAxesGantt },
    { label: 'Observability', to: '/observability', icon: Activity },
  ],
  Configure: [
    { label: 'Scenarios', to: '/scenarios', icon: Library },
    { label: 'Agents', to: '/agents', icon: Bot },
    { label: 'Modes', to: '/modes', icon: Shapes },
    { label: 'Policies', to: '/policies', icon: Scale },
    { label: 'Settings', to: '/settings', icon: Settings },
  ],
};
