c Problem:    LP
c Rows:       4
c Columns:    4
c Non-zeros:  13
c Status:     OPTIMAL
c Objective:  OBJ = 9.227272727 (MAXimum)
c
s bas 4 4 f f 9.22727272727273
i 1 b 8.45454545454546 0
i 2 u 9 0.318181818181818
i 3 s 1 0.227272727272727
i 4 b 3.27272727272727 0
j 1 u 2.5 2.45454545454545
j 2 b 0.954545454545455 0
j 3 l 0 -1
j 4 b -0.181818181818182 0
e o f
