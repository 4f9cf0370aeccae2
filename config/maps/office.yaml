# A made-up office of 9 m by 6 m, in the format of Nav2's map server.
image: office.png
mode: trinary
resolution: 0.05
origin: [-0.5, -0.5, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
