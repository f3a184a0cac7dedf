NAME LP 11 Variables 6 Constraints
 XL a         atmost  
 XL b         atleast 
 XL c         low     
 XL d         high    
 XL MPS_Rgslack  slack   
 UL top     
 UL negative
 UL MPS_Rglow
 UL MPS_Rghigh
ENDATA
