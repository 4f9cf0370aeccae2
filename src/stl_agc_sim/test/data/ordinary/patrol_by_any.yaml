# Any of four robots patrols two fields, and any two hold a third.
version: 1
rate: 20
safety: {separation: 0.4}
defaults:
  model: {type: omni, body_radius: 0.02, max_speed: 1}
agents:
  a:
    start: [0.0, 0.0, 0.0]
    task: G[0,30] F[0,20] ((4 <= x <= 6 and 0 <= y <= 2) or (4 <= b.x <= 6 and 0 <= b.y <= 2) or (4 <= c.x <= 6 and 0 <= c.y <= 2) or
      (4 <= d.x <= 6 and 0 <= d.y <= 2)) and G[0,30] F[0,20] ((0 <= x <= 2 and 4 <= y <= 6) or (0 <= b.x <= 2 and 4 <= b.y <= 6) or
      (0 <= c.x <= 2 and 4 <= c.y <= 6) or (0 <= d.x <= 2 and 4 <= d.y <= 6)) and F[10,30] G[0,3] (((4 <= x <= 6 and 4 <= y <= 6) and
      (4 <= b.x <= 6 and 4 <= b.y <= 6)) or ((4 <= x <= 6 and 4 <= y <= 6) and (4 <= c.x <= 6 and 4 <= c.y <= 6)) or ((4 <= x <= 6 and
      4 <= y <= 6) and (4 <= d.x <= 6 and 4 <= d.y <= 6)) or ((4 <= b.x <= 6 and 4 <= b.y <= 6) and (4 <= c.x <= 6 and 4 <= c.y <= 6))
      or ((4 <= b.x <= 6 and 4 <= b.y <= 6) and (4 <= d.x <= 6 and 4 <= d.y <= 6)) or ((4 <= c.x <= 6 and 4 <= c.y <= 6) and (4 <= d.x
      <= 6 and 4 <= d.y <= 6)))
  b:
    start: [1.0, 0.0, 0.0]
    task: 'true'
  c:
    start: [0.0, 1.0, 0.0]
    task: 'true'
  d:
    start: [1.0, 1.0, 0.0]
    task: 'true'
