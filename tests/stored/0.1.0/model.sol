Model status
Optimal

# Primal solution values
Feasible
Objective 9.227272727272727
# Columns 4
x 2.5
a_long_column_name 0.9545454545454545
idle 0.0
free -0.18181818181818185
# Rows 4
wood 8.454545454545455
a_long_ranged_row 9.0
mix 0.9999999999999999
loose 3.272727272727273

# Dual solution values
Feasible
# Columns 4
x 2.4545454545454546
a_long_column_name 1.9984014443252818e-15
idle -1.0
free 0.0
# Rows 4
wood 0.0
a_long_ranged_row 0.3181818181818179
mix 0.22727272727272738
loose 0.0

# Basis
HiGHS_basis_file v2
None
