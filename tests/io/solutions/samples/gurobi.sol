# Solution for model LP
# Objective value = 9.2272727272727284e+00
x 2.5
a_long_column_name 9.5454545454545459e-01
idle 0
free -1.8181818181818180e-01
MPS_Rga_long_ranged_row 7
