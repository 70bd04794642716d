# Each stated rate, with the study in jobs/ that measures it. `Promise` in check.py has the keys.
- &alarms
  {promise: False alarms, data: "Any traits but dates", job: alarms, method: at 5%, measure: false_alarms,
   stated: 5, limits: [0, 7], beside: found}
- {<<: *alarms, data: "Later days, with any trait", job: alarms-dated}
- {<<: *alarms, data: "New subjects, by age", job: alarms-age}
- {<<: *alarms, data: "Rain, also with gaps", job: alarms-rain}
- {<<: *alarms, data: "Later days of a fleet, with any traits", job: alarms-fleet}
- &discoveries
  {promise: False discoveries, data: "Any traits but dates", job: alarms, method: discoveries,
   measure: false_discoveries, stated: 20, limits: [0, 24], beside: found}
- {<<: *discoveries, data: "Later days, with any trait", job: alarms-dated}
- &chance
  {promise: Flagged by chance, data: "Any traits but dates and counts", job: chance, method: multiview,
   measure: false_alarms, stated: 2, limits: [0, 3], beside: found,
   where: "not `data.simulate.traits`.str.contains('counts')"}
- {<<: *chance, data: Counts, stated: 4, limits: [0, 5], where: "`data.simulate.traits`.str.contains('counts')"}
- {<<: *chance, data: "Days, with any trait", job: chance-dated, where: null}
- {<<: *chance, data: "A load that follows summer's weather", job: chance-summer, where: null}
- {<<: *chance, data: "A fleet, with any traits", job: chance-fleet, where: null}
- {<<: *chance, data: "Later days of a fleet, with any traits", job: alarms-fleet, where: null}
- &bands
  {promise: Held by a band, data: "Any traits but dates", job: bands, method: 90% band, measure: coverage,
   stated: 90, limits: [87, 100], beside: width}
- {<<: *bands, data: "Later days, with any trait", job: bands-dated}
- {<<: *bands, data: "Later days of a drifting load", job: bands-later}
- {<<: *bands, data: "New subjects, by age", job: bands-age}
- {<<: *bands, data: "Rain, with gaps in the reference", job: bands-rain}
- &intervals
  {promise: Held by an interval, data: Any traits, job: intervals, method: multiview, measure: coverage,
   stated: 90, limits: [87, 100], beside: width}
- {<<: *intervals, data: "Days with a correlation of 0.9", job: intervals-slow, limits: [83, 100]}
- {<<: *intervals, data: "Three subjects of 40 curves, and 30 of one", job: intervals-uneven}
- {<<: *intervals, data: "The other values of a mostly-zero target", job: intervals-zero}
- &guessing
  {promise: Error of `multiview`, data: "Labels by lot; one class has 4 of 31 visits", job: guessing,
   method: multiview, measure: error, stated: 50, limits: [45, 55]}
- &findings
  {promise: False findings, data: "Two arms, with any traits", job: tests, method: joint, measure: rejected,
   stated: 5, limits: [0, 7], beside: rejected, where: "`data.simulate.effect` == 0",
   power_where: "`data.simulate.effect` > 0"}
- {<<: *findings, data: "Adjusted for confounders, with unequal variances", job: effects-adjusted, method: envelope}
- {<<: *findings, data: "Three groups, with deviations 3, 1 and 1", job: effects-variances, method: envelope}
- {<<: *findings, data: "An interaction, also of arm and visit with dropouts", job: effects-interaction, method: envelope}
- {<<: *findings, data: "One sample, also with trials", job: effects-one, method: envelope}
- {<<: *findings, data: "Fewer visits or an early end; numbers, ratings or counts", job: effects-visits}
- {promise: Power, data: "Four of 13 visits", job: effects-visits, method: joint, measure: rejected, stated: 65,
   limits: [65, 100],
   where: "`data.simulate.effect` > 0 and `data.simulate.schedule` == 'four' and `data.simulate.values` == 'numbers'"}
