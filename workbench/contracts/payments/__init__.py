"""What is paid, and when: premiums, expenses and benefits."""
