# Any two of three hold a field, any one patrols, and then all gather.
version: 1
rate: 20
safety: {separation: 0.4}
defaults:
  model: {type: omni, body_radius: 0.02, max_speed: 1}
agents:
  a:
    start: [0.0, 0.0, 0.0]
    task: F[0,20] G[0,3] (((4 <= x <= 6 and 4 <= y <= 6) and (4 <= b.x <= 6 and 4 <= b.y <= 6)) or ((4 <= x <= 6 and 4 <= y <= 6) and
      (4 <= c.x <= 6 and 4 <= c.y <= 6)) or ((4 <= b.x <= 6 and 4 <= b.y <= 6) and (4 <= c.x <= 6 and 4 <= c.y <= 6))) and G[10,40]
      F[0,25] ((0 <= x <= 2 and 6 <= y <= 8) or (0 <= b.x <= 2 and 6 <= b.y <= 8) or (0 <= c.x <= 2 and 6 <= c.y <= 8)) and F[20,40]
      G[0,5] ((7 <= x <= 9 and 0 <= y <= 2) and (7 <= b.x <= 9 and 0 <= b.y <= 2) and (7 <= c.x <= 9 and 0 <= c.y <= 2))
  b:
    start: [1.0, 0.0, 0.0]
    task: 'true'
  c:
    start: [2.0, 0.0, 0.0]
    task: 'true'
